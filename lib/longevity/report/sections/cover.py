import base64
from collections.abc import Iterator

from longevity.report.blocks import Block, Cover
from longevity.report.formats import day
from longevity.report.pack import Pack


def simulation_notice(pack: Pack) -> str:
    study = pack.study
    parts = ["the scheme and its members"] * study.scheme.spec.scheme.simulated
    parts += ["the population mortality data"] * bool(study.risk and study.risk.projection.first.data.simulated)
    return f"Simulated data: {', and '.join(parts)}{',' * (len(parts) > 1)} are simulated, not real." if parts else ""


def blocks(pack: Pack) -> Iterator[Block]:
    spec, notice = pack.study.scheme.spec, simulation_notice(pack)
    look, logo, prior = spec.report, pack.study.scheme.logo, pack.study.scheme.prior
    facts = [
        ("Prepared by", look.firm),
        ("Currency", spec.scheme.currency),
        ("Compared with", day(prior.date) if prior else ""),
        ("Status", "Draft" * look.draft),
    ]
    theme = {
        "colour": look.colour,
        "paper": look.paper,
        "draft": look.draft,
        "firm": look.firm or "",
        "logo": logo and {"type": logo[0], "data": base64.b64encode(logo[1]).decode()},
        "footer": " · ".join(filter(None, [look.firm, "Simulated data" * bool(notice)])),
    }
    subtitle = "IAS 19 disclosures and longevity risk"
    yield Cover(
        spec.scheme.name, subtitle, f"At {day(spec.valuation_date)}", [(k, v) for k, v in facts if v], notice, theme
    )
