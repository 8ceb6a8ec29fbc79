"""The example data that ship with the package."""

from pathlib import Path

import pandas as pd

from hstar_bayes._options import check_choice

_SOURCES = {
    "darwin": "Darwin (1876), The Effects of Cross and Self Fertilisation in the Vegetable Kingdom: "
    "heights of Zea mays in inches",
    "loneliness": "Hoorn & Ho (2025), arXiv:2508.06792: generated loneliness scores, not real participants",
    "michelson": "Michelson (1879), as given by Stigler (1977): the speed of light in km/s, less 299,000",
    "newcomb": "Newcomb (1882), as given by Stigler (1977): passage times of light in ns, less 24,800",
}


def load_dataset(name: str) -> pd.DataFrame:
    """Load an example data set.

    Parameters
    ----------
    name : {"newcomb", "michelson", "darwin", "loneliness"}
        Newcomb's 66 passage times of light (`time`); Michelson's 100 speeds of light (`experiment`,
        `run`, `speed`); Darwin's 15 pairs of plants (`pot`, `crossed`, `selfed`, `difference`); or
        180 generated scores (`pre`, `post`).

    Returns
    -------
    pandas.DataFrame
        Indexed by observation, pair or participant. ``attrs["citation"]`` gives the source.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> int(hb.load_dataset("newcomb")["time"].min())
    -44
    """
    check_choice("name", name, tuple(_SOURCES))
    package = Path(__file__).parent
    # A wheel carries the folder inside the package; a checkout has it alongside.
    folder = package / "data" if (package / "data").is_dir() else package.parent / "data"
    table = pd.read_csv(folder / f"{name}.csv", index_col=0)
    table.attrs["citation"] = _SOURCES[name]
    return table
