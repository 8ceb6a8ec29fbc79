import pytest

from hstar_bayes.cli import main


@pytest.fixture
def hstar(capsys):
    def run(*arguments, status=0):
        found = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert found == status, err
        assert status == 0 or out == ""
        return out, err

    return run
