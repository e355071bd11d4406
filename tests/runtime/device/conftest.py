import pytest

from runtime.communicator import Communicator


class Ranks(Communicator):
    """Runs a function as each of several ranks in turn, again and again, until every allgather has all its values."""

    def __init__(self, setups):
        self.setups, self.sent = setups, {}
        self.size = self.local_size = len(setups)

    def allgather(self, value):
        self.calls += 1
        self.sent[self.calls, self.rank] = value
        return [self.sent.get((self.calls, rank), value) for rank in range(self.size)]

    def each(self, function):
        for _ in range(4):
            results = []
            for rank, setup in enumerate(self.setups):
                self.calls, self.rank, self.local_rank = 0, rank, rank
                setup()
                results.append(function(self))
        return results


@pytest.fixture
def ranks():
    return Ranks
