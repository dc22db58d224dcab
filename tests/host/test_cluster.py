"""On a cluster that these tests start on this computer."""

import socket
import sys

import pytest

import coastwise as cw
from coastwise import cluster
from coastwise.errors import InputError, OperationError
from coastwise.examples import example
from coastwise.model.delays import Delay, Delays
from coastwise.parallel import in_parallel
from coastwise_hil.campaign.draws import Chances
from coastwise_hil.campaign.journal import Journal
from coastwise_hil.campaign.pairs import Campaign
from coastwise_hil.campaign.workers import drive_pairs
from support.trips import planned

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")
LINE, METRO = example("urban_line.csv"), example("metro.toml")


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as local:
        yield local.scheduler_address


@pytest.mark.parametrize(
    "options",
    [
        {
            "timetable": example("urban_timetable.csv"),
        },
        {"supplement_percent": 10, "to": 3},
    ],
)
def test_a_table_from_the_cluster_has_the_same_bytes(address, options):
    def made():
        return cw.build_table(cw.plan(LINE, METRO, **options), loads_percent=[0])

    with cluster.on_cluster(address):
        table = made()
    assert table == made()


def test_a_campaign_on_the_cluster_gives_the_same_bits(address, tmp_path):
    trip, table = planned(LINE, METRO, supplement_percent=15, to="2")
    campaign = Campaign([[trip]], table, Chances(Delays(Delay(0.5, 15)), 0.1), "typical", 1, 3)
    with cluster.on_cluster(address):
        pairs = drive_pairs(campaign, Journal("key", tmp_path))
    assert pairs == [campaign.pair(number) for number in (1, 2, 3)]


def test_work_is_done_by_a_worker_and_our_own_objects_come_back(address):
    segments = planned(LINE, METRO, supplement_percent=15, to="2")[0].segments
    with cluster.on_cluster(address):
        done = in_parallel(lambda segment: (distributed.get_worker().address, segment.way), segments, "")
    assert all(worker.startswith("tcp://") and way is segments[0].way for worker, way in done)


def test_wrong_input_that_a_worker_finds_keeps_its_message(address):
    def refuse(name):
        raise InputError(f"{name} is too steep.")

    with cluster.on_cluster(address), pytest.raises(InputError, match="The hill is too steep"):
        in_parallel(refuse, ["The hill"], "")


def test_a_worker_with_other_code_is_refused(address, monkeypatch):
    monkeypatch.setattr(cluster, "code_digest", lambda: "edited")
    with cluster.on_cluster(address), pytest.raises(OperationError, match="another version"):
        in_parallel(abs, [1], "")


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "ANSWER_WITHIN_S", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(OperationError, match=f"{address} did not answer"), cluster.on_cluster(address):
            pass


def test_without_dask_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[cluster\]"), cluster.on_cluster("unused"):
        pass


@pytest.mark.parametrize("malformed", ["", "127.0.0.1", "xyz://127.0.0.1:1", "tcp://127.0.0.1:99999"])
def test_a_malformed_address_is_refused_with_an_example(malformed):
    with pytest.raises(InputError, match="as in tcp://HOST:8786"), cluster.on_cluster(malformed):
        pass
