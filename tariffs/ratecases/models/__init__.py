from tariffs.ratecases.models.budgets import BudgetYear
from tariffs.ratecases.models.cases import CaseVersion, ExampleBill, LaterStep, RateCase
from tariffs.ratecases.models.clauses import AdjustmentClause, AdjustmentFigure, NoticeLanguage
from tariffs.ratecases.models.parcels import Addressee, Objection, Protest
from tariffs.ratecases.models.studies import BillingHistory, HistoryStudy, ImpactStudy, SolverRun
