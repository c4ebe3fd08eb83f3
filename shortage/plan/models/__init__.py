from shortage.plan.models.allocations import Allocation, RetailUse, Share, ShareList
from shortage.plan.models.bank import BankEntry, BankLimit
from shortage.plan.models.declarations import Declaration, Ending, Estimate, MovedMonth, Tier1Band
from shortage.plan.models.transfers import Post, Transfer, WaterKind
