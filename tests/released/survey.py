"""Describe the public interface and its answers, using nothing but that interface.

`python tests/released/survey.py FOLDER`, run on a released commit, writes the files beside this one.
"""

import dataclasses
import inspect
import json
import re
import sys
import warnings
from pathlib import Path
from typing import get_args

import numpy as np
import typer.main

import hstar_bayes as hb
from hstar_bayes.cli.application import app

POSTERIORS = {
    "newcomb": ("newcomb", "time", {}),
    "michelson": ("michelson", "speed", {}),
    "darwin": ("darwin", "difference", {}),
    "loneliness": ("loneliness", "pre", {"transform": "log", "side": "max"}),
    "newcomb, 4": ("newcomb", "time", {"max_outliers": 4}),
    "loneliness, 7": ("loneliness", "pre", {"transform": "log", "side": "max", "max_outliers": 7}),
    "darwin, exact": ("darwin", "crossed", {"likelihood": "exact", "max_outliers": 3, "tau": 3}),
    "darwin, paper": ("darwin", "crossed", {"formula": "paper", "max_outliers": 2, "pi_prior": (1, 4)}),
    "newcomb, t(4)": ("newcomb", "time", {"family": "t(4)", "max_outliers": 2, "simulations": 2000}),
    "darwin, gamma": ("darwin", "selfed", {"family": "gamma", "max_outliers": 1, "simulations": 1000}),
    "newcomb, joint": ("newcomb", "time", {"model": "joint", "simulations": 1000}),
    "darwin, joint": ("darwin", "crossed", {"model": "joint", "side": "min", "simulations": 1000}),
}


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def names():
    """Every function's arguments, and every class's attributes with their methods' arguments."""
    found = {}
    for prefix, module in (("", hb), ("plots.", hb.plots)):
        for name in sorted(set(module.__all__) - {"__version__"}):
            thing = getattr(module, name)
            if not isinstance(thing, type):
                found[prefix + name] = parameters(thing)
            elif issubclass(thing, Exception):
                found[name] = [[base.__name__] for base in thing.__mro__[:-2]]
            else:
                fields = [f.name for f in dataclasses.fields(thing)]
                found[name] = parameters(thing) if hasattr(thing, "description") else []
                for member in sorted({*fields, *dir(thing)}):
                    if not member.startswith("_"):
                        method = getattr(thing, member, None)
                        found[f"{name}.{member}"] = parameters(method) if inspect.isfunction(method) else []
    return found


def choices(annotation):
    return re.findall(r"'(\w+)'", str(annotation)) if "Literal" in str(annotation) else []


def flags():
    """Every command's options, with their defaults and choices."""
    functions = {entry.callback.__name__: entry.callback for entry in app.registered_commands}
    return {
        f"{name} {flag}": {
            "default": repr(option.default),
            "values": option.nargs,
            "repeats": option.multiple,
            "choices": choices(get_args(hints[option.name])[0]),
        }
        for name, command in typer.main.get_command(app).commands.items()
        for hints in [functions[name].__annotations__]
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
    }


def table(frame):
    return {"index": frame.index.tolist()} | {name: frame[name].tolist() for name in frame}


def variables(dataset):
    return {str(name): list(array.dims) for name, array in dataset.variables.items()}


def posterior(case):
    name, column, options = POSTERIORS[case]
    post = hb.posterior_outlier_probability(hb.load_dataset(name)[column], **options)
    rules = [hb.FalseAlarmRate(), hb.Threshold(), hb.Costs(), hb.MostProbable()]
    return {
        "candidates": table(post.candidates),
        "count": post.count.tolist(),
        "prior_count": post.prior_count.tolist(),
        "K": post.K,
        "combined": post.combined,
        "family": post.family,
        "fit": [post.fit.test, post.fit.statistic, post.fit.pvalue],
        "settings": post.settings,
        "shifts": table(post.shifts()),
        "sensitivity": table(post.sensitivity(taus=[2], pi_priors=[(1, 9)])),
        "outliers": [post.decide(rule).outliers for rule in rules],
        "false_alarm_rates": [post.decide(rule).false_alarm_rate for rule in rules],
        "threshold": post.decide().threshold,
        "to_xarray": variables(post.to_xarray()),
        "idata": {group: variables(post.idata[group]) for group in ("posterior", "prior")},
        "median_delta": post.idata["posterior"]["delta"].median(("chain", "draw")).to_numpy().tolist(),
        "diagnostics": list(post.diagnostics().columns),
    }


def small_report():
    table = hb.load_dataset("darwin")
    return hb.analyze(table, columns=["crossed", "selfed"], max_outliers=3, simulations=1000)


def frequentist():
    time, scores = hb.load_dataset("newcomb")["time"], hb.load_dataset("loneliness")
    paired = hb.paired_test(scores["pre"], scores["post"], transform="log")
    paper = hb.scan(scores["pre"], transform="log", side="max", max_outliers=7, adjust=False)
    report = small_report()
    return {
        "hstar": hb.hstar(time, side="min"),
        "critical": hb.null_distribution(30).isf([0.05, 0.01]).tolist(),
        "bayes_factors": table(hb.bayes_factor_table([2.2, 3.0, 50.0], 30)),
        "test": table(hb.hstar_test(time, k=2, side="min").candidates),
        "scan": hb.scan(time).outliers,
        "scan_as_in_the_paper": [table(paper.trials), table(paper.candidates), paper.outliers],
        "classical": [hb.grubbs_test(time).pvalue, hb.tietjen_moore_test(time, k=2).statistic],
        "dixon": hb.dixon_test(time[:20]).pvalue,
        "esd": hb.generalized_esd(time).outliers,
        "paired": [paired.statistic, paired.pvalue, table(paired.cases)],
        "power": [hb.power(30, 3.7), hb.sample_size(5).n],
        "summary": table(report.summary),
        "to_frame": table(report.to_frame()),
    }


def as_json(value):
    return json.loads(json.dumps(value, default=lambda x: x.item() if isinstance(x, np.generic) else str(x)))


def record(folder):
    parts = {"names": names(), "flags": flags()}
    parts["answers"] = {case: posterior(case) for case in POSTERIORS} | {"frequentist": frequentist()}
    for name, part in parts.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in as_json(part).items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    small_report().save(folder / "report_v1.json")
    post = hb.posterior_outlier_probability(
        hb.load_dataset("newcomb")["time"], max_outliers=3, draws=10, chains=2
    )
    post.to_xarray().to_netcdf(folder / "candidates_v1.nc", engine="h5netcdf")
    post.idata.to_netcdf(str(folder / "idata_v1.nc"), engine="h5netcdf")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
