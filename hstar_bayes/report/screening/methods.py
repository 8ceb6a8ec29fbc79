"""A screening's paragraph for a methods section."""

from hstar_bayes import _display as show
from hstar_bayes._version import __version__
from hstar_bayes.bounds import ruled_out
from hstar_bayes.models.rules import FalseAlarmRate
from hstar_bayes.report.screening.summary import compared_with
from hstar_bayes.screening.outcome import Screened


def paragraph(found: Screened) -> str:
    design, rule = found.design, found.rule
    judged = [j for j in range(len(design.columns)) if compared_with(found, j)]
    names = show.listed((show.plain(design.columns[j]) for j in judged), 8)
    within = f", separately for each {show.listed(map(show.plain, found.by))}" if found.by else ""
    compared = [one for one in map(found.compared, judged) if one]
    sources = ["the rest of its column", *(["the rest of its row"] if len(judged) > 1 else [])]
    sources += dict.fromkeys(show.plain(design.factors[k]) for one in compared for k in one.factors)
    guided = (design.columns[j] for j, one in zip(judged, compared, strict=True) if one.guide)
    sources += dict.fromkeys(design.links[name].words for name in guided)
    if isinstance(rule, FalseAlarmRate):
        share = show.percent(rule.rate)
        how = f"at a threshold set so that about {share} of columns in published data get a flag"
    else:
        how = f"by the rule: flag {rule.description}"
    rows = show.counted(len(found.values), "row")
    sentences = [
        f"We screened {names} ({rows}{within}) with hstar_bayes {__version__}.",
        f"Each value was predicted from {show.listed(sources)}, by a robust model on a transformed scale "
        "with Student t residuals.",
        "Its probability of being wrong came from a contamination model (after Hoorn & Ho, 2025) whose "
        "errors include slips of decimal place, sign and unit, and was calibrated on errors planted in "
        "published data.",
        f"Values were flagged {how}.",
    ]
    if len(judged) > 1:
        sentences.append("Whole rows were judged apart, by the distance of their residuals from the others'.")
    if limits := [
        f"{show.plain(name)} {ruled_out(pair)}"
        for name, pair in zip(design.columns, found.bounds, strict=True)
        if pair
    ]:
        sentences.append(f"Values of {show.listed(limits, 8)} were flagged beforehand as impossible.")
    if (found.impossible[found.cells["position"]].any(axis=1) & (found.cells["cause"] == "code")).any():
        sentences.append("Repeated codes for missing, such as -999, were flagged by their value.")
    counts = {"value": int(found.flagged.sum()), "whole row": len(found.odd_rows), "group": len(found.groups)}
    flagged = show.listed(show.counted(count, noun) for noun, count in counts.items() if count) or "nothing"
    return " ".join([*sentences, f"The screening flagged {flagged}."])
