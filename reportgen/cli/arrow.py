"""Keeps Arrow from importing pandas, which most runs never need. Only the command does this, never the API."""

import sys


class _WithoutPandas:
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name, name=name)


def keep_arrow_from_loading_pandas() -> None:
    """Arrow looks for pandas once, on first use, so as to recognise its objects. We pass it none."""
    import pyarrow

    finder = _WithoutPandas()
    sys.meta_path.insert(0, finder)
    try:
        pyarrow.array([0]).to_numpy()
    finally:
        sys.meta_path.remove(finder)
