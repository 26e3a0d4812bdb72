import itertools

import pytest

from tests.draft.drafting import Drafted


@pytest.fixture
def draft(project):
    """Runs `init --from` on a DataFrame, a text or a path."""
    numbers = itertools.count()

    def drafted(data, *flags, name="data.csv"):
        file = project.folder / name
        if isinstance(data, str):
            project.write(name, data)
        elif not hasattr(data, "to_csv"):
            file = data
        elif name.endswith(".dta"):
            data.to_stata(file, write_index=False)
        else:
            data.to_csv(file, index=False)
        return Drafted(project.folder / f"draft{next(numbers)}", file, flags)

    return drafted
