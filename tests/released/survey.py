"""Describe the public interface and its answers, using nothing but that interface.

`python tests/released/survey.py FOLDER`, run on a released commit, writes that commit's folder beside this
file. The one of 9aae571 lacks `MODELS` and `REPORTS`, which came later.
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
import pandas as pd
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


def made_up():
    """Twelve triplicates on a line, with two slips. RandomState's draws never change."""
    rng, sample = np.random.RandomState(0), np.repeat(np.arange(12), 3)
    y = 20 + 3 * sample + rng.standard_normal(36)
    y[[4, 30]] += [9, -14]
    columns = {"sample": sample, "dose": 1.0 * sample, "site": list("ab" * 18), "y": y.round(2)}
    return pd.DataFrame(columns | {"skewed": np.append(rng.lognormal(0, 0.7, 35), 90).round(1)})


# The column of `made_up` to judge, and the options; those that hold data name their columns.
MODELS = {
    "default": ("skewed", {}),
    "bounds": ("skewed", {"bounds": (0.3, 50), "transform": "log"}),
    "tail": ("skewed", {"family": "unknown"}),
    "tail, logs": ("skewed", {"family": "unknown", "transform": "log", "side": "max", "max_outliers": 3}),
    "non-detects": ("skewed", {"below_limit": "skewed < 0.6"}),
    "replicates": ("y", {"replicates": "sample"}),
    "replicates, low": ("y", {"replicates": "sample", "side": "min", "tau": 3, "transform": "log"}),
    "regression": ("y", {"given": ["dose", "site"]}),
    "regression, high": ("y", {"given": ["dose"], "side": "max", "pi_prior": (1, 9), "transform": "log"}),
}
REPORTS = {
    "tail": {"columns": "skewed", "by": "site", "family": "unknown", "fdr": 0.05},
    "replicates": {"columns": "y", "replicates": "sample"},
    "regression": {"columns": "y", "given": "poly(dose, 2) + site", "bounds": (21, None)},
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


def fit_of(case, **more):
    data, (column, options) = made_up(), MODELS[case]
    beside = {name: data[options[name]] for name in ("replicates", "given") if name in options}
    if "below_limit" in options:
        beside["below_limit"] = data.eval(options["below_limit"])
    return hb.posterior_outlier_probability(data[column], **options | beside | more)


def model(case):
    post = fit_of(case, draws=50, chains=2)
    rules = [hb.FalseAlarmRate(), hb.Threshold(0.5, calibrated=True), hb.Costs(), hb.MostProbable()]
    draws = post.idata["posterior"]
    return {
        "candidates": table(post.candidates),
        "count": post.count.tolist(),
        "prior_count": post.prior_count.tolist(),
        "fit": [post.fit.test, post.fit.statistic, post.fit.pvalue],
        "shifts": table(post.shifts()),
        "sensitivity": table(post.sensitivity()),
        "outliers": [post.decide(rule).outliers for rule in rules],
        "false_alarm_rate": post.decide(rules[2]).false_alarm_rate if "," not in case else None,
        "idata": {group: variables(post.idata[group]) for group in ("posterior", "prior", "observed_data")},
        "medians": {str(name): np.median(draws[name], axis=(0, 1)).tolist() for name in draws.data_vars},
    }


def report_on(case):
    return hb.analyze(made_up(), **REPORTS[case])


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
    parts["models"] = {case: model(case) for case in MODELS}
    for name, part in parts.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in as_json(part).items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    small_report().save(folder / "report_v1.json")
    for case in REPORTS:
        report_on(case).save(folder / f"{case}_v1.json")
        fit_of(case, draws=10, chains=2).idata.to_netcdf(str(folder / f"{case}_v1.nc"), engine="h5netcdf")
    report_on("regression").annotate(folder / "annotated.csv")
    post = hb.posterior_outlier_probability(
        hb.load_dataset("newcomb")["time"], max_outliers=3, draws=10, chains=2
    )
    post.to_xarray().to_netcdf(folder / "candidates_v1.nc", engine="h5netcdf")
    post.idata.to_netcdf(str(folder / "idata_v1.nc"), engine="h5netcdf")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
