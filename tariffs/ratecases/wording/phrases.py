"""The notice's fixed text, with its Spanish. A language model made the translation, which needs review."""

import re
from datetime import date, time
from typing import Any

from agencies.core.quantities.periods import long_date
from tariffs.ratecases.rules.languages import BLANK, TranslatedText

MONTHS = [
    "enero",
    "febrero",
    "marzo",
    "abril",
    "mayo",
    "junio",
    "julio",
    "agosto",
    "septiembre",
    "octubre",
    "noviembre",
    "diciembre",
]
PHRASES = {
    "title": ("Notice of public hearing: {title}", "Aviso de audiencia pública: {title}"),
    "to": ("To the owner or tenant", "Al propietario o inquilino"),
    "summary": (
        "{utility} proposes new rates, and will hold a public hearing on them on {day}, at {time}, "
        "at {place}. "
        "You may attend and speak, and you may protest in writing.",
        "{utility} propone nuevas tarifas y celebrará una audiencia pública sobre ellas el {day}, a las "
        "{time}, en {place}. Usted puede asistir y hablar, y puede protestar por escrito.",
    ),
    "hearing": ("Public hearing", "Audiencia pública"),
    "due": ("Objections due", "Plazo para objeciones"),
    "protests due": ("Protests: by the close of the hearing", "Protestas: hasta el cierre de la audiencia"),
    "change": ("Rates would change", "Las tarifas cambiarían"),
    "later": ("And on {days}", "Y el {days}"),
    "why": ("Why the rates would change", "Por qué cambiarían las tarifas"),
    "bill": ("What it would mean for your bill", "Qué significaría para su factura"),
    "steps": (
        "Each later step would follow without another hearing, and you would be told at least {count} days "
        "before it{clause}.",
        "Cada cambio posterior se aplicaría sin otra audiencia, y se le avisaría con al menos {count} días "
        "de anticipación{clause}.",
    ),
    "lower": (
        "The rates adopted may be lower than those shown here, but not higher.",
        "Las tarifas que se aprueben podrán ser menores que las indicadas aquí, pero no mayores.",
    ),
    "online": (
        "This notice is at {url}, with a calculator for your own bill.",
        "Este aviso está en {url}, con una calculadora para su propia factura.",
    ),
    "adjustments": ("Automatic adjustments", "Ajustes automáticos"),
    "index": (
        "{charges}: from {first} to {last}, these rates may also change once a year in proportion to "
        "{follows}.",
        "{charges}: del {first} al {last}, estas tarifas también podrán cambiar una vez al año en proporción "
        "a {follows}.",
    ),
    "cap": ("The most in one year is {cap}%.", "El máximo en un año es del {cap}%."),
    "pass-through": (
        "{charges}: from {first} to {last}, these rates may also change by {share} for each $1.00 of "
        "change in "
        "{follows}.",
        "{charges}: del {first} al {last}, estas tarifas también podrán cambiar en {share} por cada $1.00 de "
        "cambio en {follows}.",
    ),
    "adjusting": (
        "These come on top of the rates shown, and may not exceed the cost of service. They need no other "
        "hearing, and you would be told at least {count} days before each.",
        "Estos ajustes se suman a las tarifas indicadas y no podrán superar el costo del servicio. No "
        "requieren otra audiencia, y se le avisaría con al menos {count} días de anticipación.",
    ),
    "protest": ("How to protest", "Cómo protestar"),
    "who": (
        "The owner of a parcel, or a tenant who pays for its service, may protest in writing. Give your name "
        "and the parcel number, say that you oppose the rates, and sign. You may use the form in the printed "
        "notice. Mail or deliver it to {address}, or hand it in at the hearing. It must arrive before the "
        "hearing closes on {day}.",
        "El propietario de una parcela, o el inquilino que paga su servicio, puede protestar por escrito. "
        "Indique su nombre y el número de parcela, diga que se opone a las tarifas y firme. Puede usar el "
        "formulario del aviso impreso. Envíelo o entréguelo a {address}, o preséntelo en la audiencia. Debe "
        "llegar antes del cierre de la audiencia del {day}.",
    ),
    "counting": (
        "One protest counts for each parcel. Comments spoken at the hearing are heard, but are not protests.",
        "Se cuenta una protesta por parcela. Los comentarios orales en la audiencia se escuchan, pero no son "
        "protestas.",
    ),
    "majority": (
        "If more than half of the parcels protest, the rates cannot be adopted.",
        "Si protesta más de la mitad de las parcelas, las tarifas no podrán aprobarse.",
    ),
    "majorities": (
        "If more than half of the parcels protest a charge, that charge cannot be changed.",
        "Si más de la mitad de las parcelas protesta contra un cargo, ese cargo no podrá cambiarse.",
    ),
    "object": ("How to object on legal grounds", "Cómo objetar por motivos legales"),
    "deadline": (
        "If you believe that these rates break article XIII D of the California Constitution, your written "
        "objection must arrive by {day}.",
        "Si cree que estas tarifas infringen el artículo XIII D de la Constitución de California, su "
        "objeción escrita debe llegar a más tardar el {day}.",
    ),
    "bar": (
        "If it does not, you lose the right to challenge them in court on that ground.",
        "De lo contrario, perderá el derecho de impugnarlas ante un tribunal por ese motivo.",
    ),
    "grounds": (
        "Give your name, parcel number and mailing address, state each ground, and send it to "
        "{address}. Each "
        "objection that arrives in time is answered in writing before the hearing closes. An objection does "
        "not count as a protest: to do both, say so.",
        "Indique su nombre, número de parcela y dirección postal, exponga cada motivo y envíela a {address}. "
        "Toda objeción recibida a tiempo se responde por escrito antes del cierre de la audiencia. Una "
        "objeción no cuenta como protesta: si desea hacer ambas, indíquelo.",
    ),
    "limit": ("Time limit on legal challenges", "Plazo para impugnaciones judiciales"),
    "lawsuit": (
        "A lawsuit against these rates must start within {count} days of their adoption or of the day they "
        "take effect, whichever is later.",
        "Toda demanda contra estas tarifas debe iniciarse dentro de los {count} días siguientes a su "
        "aprobación o a su entrada en vigor, lo que ocurra después.",
    ),
    "how": ("How the rates were calculated", "Cómo se calcularon las tarifas"),
    "posted": (
        "The written basis for the rates is at {url}, and we will mail it to you if you ask.",
        "El fundamento escrito de las tarifas está en {url}, y se lo enviaremos si lo solicita.",
    ),
    "unposted": (
        "The written basis for the rates will be mailed to you if you ask.",
        "Le enviaremos el fundamento escrito de las tarifas si lo solicita.",
    ),
    "linked": (
        "Every proposed rate is at {url}. We will mail you the tables if you ask.",
        "Todas las tarifas propuestas están en {url}. Le enviaremos las tablas si las solicita.",
    ),
    "enclosed": (
        "Every proposed rate is in the enclosed tables.",
        "Todas las tarifas propuestas figuran en las tablas adjuntas.",
    ),
    "form": ("Protest form", "Formulario de protesta"),
    "filling": (
        "To protest “{title}”, check each charge that you oppose, sign, and send this to {address}. It must "
        "arrive before the hearing closes on {day}. If you do not wish to protest, you need do nothing.",
        "Para protestar contra “{title}”, marque cada cargo al que se opone, firme y envíe esto a {address}. "
        "Debe llegar antes del cierre de la audiencia del {day}. Si no desea protestar, no tiene que "
        "hacer nada.",
    ),
    "box": (
        "I protest the proposed rates for: {title}",
        "Protesto contra las tarifas propuestas de: {title}",
    ),
    "name": (
        "Your name, and whether you are the owner or a tenant",
        "Su nombre, y si es propietario o inquilino",
    ),
    "parcel": ("Parcel number and service address", "Número de parcela y dirección del servicio"),
    "sign": ("Signature and date", "Firma y fecha"),
    "available": (
        "This notice is also available in this language. Ask us for a copy.",
        "Este aviso también está disponible en español. Pídanos una copia.",
    ),
    "step title": ("Notice of new rates from {day}", "Aviso de nuevas tarifas a partir del {day}"),
    "step summary": (
        "The rates of {utility} change on {day}. This step is part of “{title}”, which was adopted on "
        "{adopted} ({authority}) after a public hearing. It needs no further hearing{clause}, and you need "
        "do nothing.",
        "Las tarifas de {utility} cambian el {day}. Este cambio forma parte de “{title}”, que se aprobó el "
        "{adopted} ({authority}) tras una audiencia pública. No requiere otra audiencia{clause}, y usted no "
        "tiene que hacer nada.",
    ),
    "unreviewed": (
        "This translation has not been reviewed. If it differs from the English, the English governs.",
        "Esta traducción no ha sido revisada. Si difiere del texto en inglés, prevalece el inglés.",
    ),
}
# In the tables, these are replaced wherever they stand.
TABLE_WORDS = {
    "Customer": "Cliente",
    "Current": "Actual",
    "Change": "Cambio",
    "Proposed": "Propuesta",
    "already adopted": "ya aprobada",
    "example bills": "facturas de ejemplo",
    "for one month": "por un mes",
    "Applies to": "Se aplica a",
    "Applies when": "Se aplica cuando",
    "Charged once a bill": "Se cobra una vez por factura",
    "Charged on": "Se cobra sobre",
    "Charge": "Cargo",
    "Unit": "Unidad",
    "Tier": "Nivel",
    "per month": "por mes",
    "All others": "Todos los demás",
    "Drought surcharges": "Recargos por sequía",
    "tier limits are": "los límites de cada nivel son",
    "Each line of a bill is rounded to the cent": "Cada línea de la factura se redondea al centavo",
    "A bill's total is rounded to the cent": "El total de la factura se redondea al centavo",
    "A bill that spans a change of rates": "La factura que abarca un cambio de tarifas",
    "is shared by days": "se reparte por días",
    "is priced at the rates of its last day": "se calcula con las tarifas de su último día",
    "Assumed unless your account differs": "Se supone lo siguiente, salvo que su cuenta sea distinta",
    "Up to": "Hasta",
    "up to": "hasta",
    "over": "más de",
    "per": "por",
}


def clock_time(moment: time) -> str:
    return f"{moment.hour % 12 or 12}:{moment:%M} {'a.m.' if moment.hour < 12 else 'p.m.'}"


class Voice:
    """Says the fixed text in English, or in a translation's language."""

    def __init__(self, translation: TranslatedText | None = None) -> None:
        self.language = translation.language.partition("-")[0] if translation else "en"
        spanish = dict(PHRASES.values()) | TABLE_WORDS if self.language == "es" else {}
        self.known = spanish | dict(translation.phrases if translation else ())

    def __call__(self, name: str, /, **blanks: Any) -> str:
        english = PHRASES[name][0]
        return BLANK.sub(lambda match: str(blanks[match[1]]), self.known.get(english, english))

    def day(self, day: date) -> str:
        if self.language == "es":
            return f"{day.day} de {MONTHS[day.month - 1]} de {day.year}"
        return long_date(day) if self.language == "en" else day.isoformat()

    def words(self, text: str) -> str:
        """Translates the phrases that it knows within a name or a cell, the longest first."""
        found = sorted((english for english in self.known if english in text), key=len, reverse=True)
        pattern = rf"(?<!\w)(?:{'|'.join(map(re.escape, found))})(?!\w)"
        return re.sub(pattern, lambda match: self.known[match[0]], text) if found else text

    @property
    def missing(self) -> list[str]:
        return [english for english, _ in PHRASES.values() if english not in self.known]
