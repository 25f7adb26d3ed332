"""Charts of a scheme's members, cash flows and losses."""

from collections.abc import Sequence
from textwrap import shorten

import numpy as np
import pandas as pd

from longevity.report.charts import GREY, INK, ORANGE, Chart, canvas, draw_fan, palette, turn_sideways
from longevity.report.formats import STATUS_NAMES, Money, rate


def _visible(frame: pd.DataFrame, by: pd.Series) -> pd.DataFrame:
    """Without the last years, whose amounts are too small to draw."""
    return frame.iloc[: np.flatnonzero(by.to_numpy() >= by.max() / 2000).max() + 1]


def ages_chart(lives: pd.DataFrame, colour: str, title: str = "Lives") -> Chart:
    with canvas(colour=colour) as (figure, [panel]):
        below = np.zeros(len(lives))
        for status, counts in lives.items():
            shade = palette(colour)[list(STATUS_NAMES).index(status)]
            panel.bar(lives.index + 2.5, counts, 4.4, below, label=STATUS_NAMES[status], color=shade)
            below = below + counts.to_numpy()
        panel.set(
            title=title,
            xlabel="Age",
            xticks=range(lives.index[0] // 10 * 10, lives.index[-1] + 6, 10),
            ylim=(0, below.max() * 1.05),
        )
    return Chart("Members by age and status", figure, lives)


def cash_flow_chart(flows: pd.DataFrame, currency: str, colour: str, pooled: Sequence[str] = ()) -> Chart:
    """The `pooled` statuses are drawn as one."""
    names = dict(STATUS_NAMES)
    if pooled:
        first, *others = pooled
        flows = flows.assign(**{first: flows[list(pooled)].sum(axis=1)}).drop(columns=others)
        names[first] = " and ".join(STATUS_NAMES[status] for status in pooled).capitalize()
    flows = _visible(flows, flows.sum(axis=1))
    money = Money.suited(currency, flows.sum(axis=1).max() * 10)
    with canvas(colour=colour, height=2.25) as (figure, [panel]):
        below = np.zeros(len(flows))
        for status, amounts in (flows / money.scale).items():
            shade = palette(colour)[list(STATUS_NAMES).index(status)]
            top = below + amounts.to_numpy()
            panel.stairs(top, np.arange(len(flows) + 1), baseline=below, fill=True, label=names[status], color=shade)
            below = top
        panel.set(
            title=f"{money.unit} a year", xlabel="Years from the valuation date", ylim=(0, below.max() * 1.05 or 1)
        )
    return Chart(
        "Expected benefit payments",
        figure,
        flows,
        "Not discounted. Any spouses' pensions are shown under the member's present status.",
    )


def movement_chart(amounts: pd.Series, money: Money, colour: str) -> Chart:
    """`amounts` has an opening balance, the steps from it and the closing balance. Each step floats from the last."""
    shown = amounts.to_numpy() / money.scale
    levels = np.append(shown[:-1].cumsum(), shown[-1])
    places, height = np.arange(len(shown)), 0.7 + 0.15 * len(shown)
    with canvas(colour=colour, height=height) as (figure, [panel]):
        panel.set_position((0.27, 0.48 / height, 0.63, 1 - 0.54 / height))
        figure.phone_margins = 0.1 + 0.062 * max(map(len, amounts.index)), 0.55
        for label, shade, chosen in (("Rise", ORANGE, shown > 0), ("Fall", palette(colour)[1], shown < 0)):
            steps = np.flatnonzero(chosen[1:-1]) + 1
            if len(steps):
                panel.barh(steps, shown[steps], 0.7, levels[steps - 1], color=shade, label=label)
        panel.vlines(levels[:-1], places[:-1], places[1:], color=GREY, linewidth=0.6)
        panel.plot(levels[[0, -1]], places[[0, -1]], "D", color=colour, label="Balance")
        turn_sideways(panel, list(amounts.index))
        panel.locator_params("x", nbins="auto")
        panel.use_sticky_edges = False
        panel.margins(x=0.04)
        for place, amount in enumerate(amounts):
            at = {"xycoords": panel.get_yaxis_transform(), "textcoords": "offset points", "annotation_clip": False}
            panel.annotate(money(amount).text, (1, place), (38, 0), ha="right", va="center", **at)
    return Chart("From the opening to the closing balance", figure, amounts.to_frame("amount"))


def fit_chart(flows: pd.DataFrame, currency: str, colour: str) -> Chart:
    """`flows` has the `given` and the `fitted` payments by year."""
    flows = _visible(flows, flows.max(axis=1))
    money = Money.suited(currency, flows.max(axis=None) * 10)
    with canvas(colour=colour, height=2.25) as (figure, [panel]):
        edges, shown = np.arange(len(flows) + 1), flows / money.scale
        panel.stairs(shown["given"], edges, fill=True, label="As given", color=colour, alpha=0.35)
        panel.plot(edges[1:] - 0.5, shown["fitted"], label="Paid to the model members", color=ORANGE)
        top = shown.max(axis=None) * 1.05
        panel.set(title=f"{money.unit} a year", xlabel="Years from the valuation date", ylim=(0, top))
    return Chart("Given and fitted cash flows", figure, flows)


def profile_chart(by_year: pd.DataFrame, currency: str, colour: str) -> Chart:
    profile = _visible(by_year[["cash_flow", "pv01", "le01"]].abs(), by_year["cash_flow"])
    large, small = (Money.suited(currency, profile[name].max() * 30) for name in ("cash_flow", "pv01"))
    with canvas(2, colour) as (figure, (left, right)):
        left.stairs(
            profile["cash_flow"] / large.scale,
            np.arange(len(profile) + 1),
            fill=True,
            color=palette(colour)[1],
            label="Cash flow",
        )
        right.plot(profile["pv01"] / small.scale, color=colour, label="PV01 (sign reversed)")
        right.plot(profile["le01"] / small.scale, color=ORANGE, linestyle="--", label="LE01")
        left.set(title=f"Expected payments, {large.unit}", xlabel="Payment year")
        right.set(title=f"Part of each measure, {small.unit}", xlabel="Payment year", ylim=(0, None))
    return Chart("Cash flows, PV01 and LE01 by payment year", figure, profile)


def deficit_chart(
    losses: np.ndarray, var: float, level: float, corridor: float, year: int, currency: str, colour: str
) -> Chart:
    low, high = np.quantile(losses, [0.0005, 0.9995])
    money = Money.suited(currency, max(high, -low, corridor) * 10)
    counts, edges = np.histogram(
        losses, 50, (low, high) if high > low else (low - corridor / 10 - 1, high + corridor / 10 + 1)
    )
    shares, edges = 100 * counts / len(losses), edges / money.scale
    with canvas(colour=colour) as (figure, [panel]):
        panel.stairs(shares, edges, fill=True, color=palette(colour)[1], label="Simulated outcomes")
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.axvline(var / money.scale, color=INK, label=f"VaR at {rate(level)}")
        panel.axvline(corridor / money.scale, color=ORANGE, linestyle="--", label="Corridor")
        panel.set(title="Share of simulations, %", xlabel=f"Rise in the liability, {money.unit}")
        panel.margins(x=0.03)
    data = pd.DataFrame({"from": edges[:-1], "share": shares})
    return Chart(
        f"The rise in the liability if the table is updated in year {year}",
        figure,
        data,
        "A negative amount is a gain. The most extreme 0.1% of outcomes are not drawn.",
    )


def monitoring_chart(views: dict[str, pd.DataFrame], trigger: float | None, currency: str, colour: str) -> Chart:
    data = pd.concat({view: frame[["hedge_ratio", "unhedged_pensioners"]] for view, frame in views.items()}, axis=1)
    highest = max(views["net"]["unhedged_pensioners"].max(), trigger or 0)
    money = Money.suited(currency, highest * 10)
    with canvas(2, colour) as (figure, (left, right)):
        for (view, frame), line in zip(views.items(), ("-", ":"), strict=False):
            style = {
                "color": colour,
                "linestyle": line,
                "label": "Hedges in force" if view == "net" else "With proposals",
            }
            left.plot(100 * frame["hedge_ratio"], **style)
            right.plot(frame["unhedged_pensioners"].round(6) / money.scale, **style)
        if trigger is not None:
            right.axhline(trigger / money.scale, color=ORANGE, linestyle="--", label="Trigger")
        for panel, title in ((left, "Hedge ratio, %"), (right, f"Unhedged pensioner LE01, {money.unit}")):
            panel.set(title=title, xlabel="Years from the valuation date", ylim=(0, 1.08 * panel.get_ylim()[1]))
    return Chart(
        "The hedge over time, if all goes as assumed", figure, data, "Amounts are in the money of each future year."
    )


def run_off_chart(fan: pd.DataFrame, currency: str, colour: str) -> Chart:
    fan = _visible(fan, fan[0.5])
    money = Money.suited(currency, fan[0.95].max() * 10)
    with canvas(2, colour) as (figure, (left, right)):
        draw_fan(left, fan / money.scale, colour)
        draw_fan(right, fan.sub(fan[0.5], axis=0) / money.scale, colour)
        left.set(title=f"Payments, {money.unit} a year", xlabel="Payment year", ylim=(0, None))
        right.set(title=f"Difference from the median, {money.unit}", xlabel="Payment year")
    return Chart("The range of future payments", figure, fan, "From the mortality trend alone.")


def le01_by_plan_chart(amounts: pd.DataFrame, money: Money, colour: str) -> Chart:
    """`amounts` has each plan's `le01`, and the part of it that is `hedged`."""
    shown, places = amounts / money.scale, np.arange(len(amounts))
    names = [shorten(str(name), 28, placeholder="…") for name in amounts.index]
    height, margin = min(0.95 + 0.26 * len(amounts), 8), 0.15 + 0.062 * max(map(len, names))
    with canvas(colour=colour, height=height) as (figure, [panel]):
        panel.set_position((margin / 6.7, 0.68 / height, 0.97 - margin / 6.7, 1 - 0.74 / height))
        figure.phone_margins = margin, 0.15
        unhedged = shown["le01"] - shown["hedged"]
        panel.barh(places, unhedged, 0.65, color=colour, label="Not hedged")
        if shown["hedged"].any():
            panel.barh(places, shown["hedged"], 0.65, unhedged, color=palette(colour)[1], label="Hedged")
        turn_sideways(panel, names)
        panel.set(xlabel=f"LE01, {money.unit}")
    return Chart("Where the longevity risk sits", figure, amounts)
