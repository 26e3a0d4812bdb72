import pytest

from reportgen import UserError
from reportgen.data.reader import Reader
from reportgen.errors import Place
from reportgen.spec.files import DataFile, TableFile

PLACE = Place("spec.yaml")


class Files:
    """A scratch folder, read as an input would read it."""

    def __init__(self, folder):
        self.folder = folder
        self.reader = Reader(folder)

    def write(self, name, content):
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())

    def table(self, file, *wanted, **keys):
        self.reader = Reader(self.folder)
        return self.reader.table(TableFile(file=file, **keys), PLACE, dict.fromkeys(wanted, PLACE))

    def matrix(self, file, **keys):
        self.reader = Reader(self.folder)
        return self.reader.matrix(DataFile(file=file, **keys), PLACE)

    @property
    def notices(self):
        return "\n".join(map(str, self.reader.findings))

    @property
    def stops(self):
        return [finding.code for finding in self.reader.findings if finding.stops]

    @staticmethod
    def refusal(function, *arguments, **keys):
        with pytest.raises(UserError) as caught:
            function(*arguments, **keys)
        return str(caught.value)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
