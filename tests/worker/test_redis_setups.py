"""Redis as institutions run it: with ACL users, TLS, sockets and numbered databases."""

import shutil

import httpx
import pytest
from kombu.exceptions import OperationalError
from pydantic import ValidationError
from redis import Redis

from tests.support import services
from tests.support.certificates import self_signed
from tests.support.jobs import analysis, core, evolutive, problem, result, submit
from tests.support.services import eventually
from worker.errors import Misconfigured, Unavailable
from worker.execution.broker import WakeupSender, celery_app
from worker.settings import Settings
from worker.store import Store, rights
from worker.store.backup import back_up
from worker.store.blobs import Blob
from worker.store.connection import WAKE_QUEUE
from worker.store.jobs import NewJob
from worker.store.restore import restore

PASSWORD = "my_ssl_db=@/word"
ESCAPED = "my_ssl_db%3D%40%2Fword"
JOB = NewJob("analysis", Blob.of(b"{}"))


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    """Also on a socket and on TLS. The user glosa has the rules in the manual, and no other."""
    if not shutil.which("redis-server"):
        pytest.skip("needs a redis-server, for its TLS")
    folder, tls_port = tmp_path_factory.mktemp("redis"), services.free_port()
    certificate, key = self_signed(folder)
    flags = [
        *("--unixsocket", "s", "--tls-port", tls_port, "--tls-auth-clients", "no"),
        *("--tls-cert-file", certificate, "--tls-key-file", key),
        *("--user", "glosa", "on", f">{PASSWORD}", "resetchannels", *rights.RULES.split()),
    ]
    with services.Redis(folder, *flags) as server:
        server.host = server.url.split("/")[2]
        server.places = {
            "host": server.host,
            "socket": folder / "s",
            "tls": f"127.0.0.1:{tls_port}",
            "ca": certificate,
            "password": ESCAPED,
        }
        yield server


def test_the_manual_lists_the_rules(pytestconfig):
    manual = (pytestconfig.rootpath / "docs/deployment.md").read_text()
    assert rights.RULES in " ".join(manual.split())


def test_no_needed_command_is_dangerous(redis):
    assert not {name.upper() for name in redis.client.acl_cat("dangerous")} & rights.NEEDED.keys()


def test_the_whole_service_runs_with_the_least_rights_through_outages(redis, tmp_path):
    url, port = f"redis://glosa:{ESCAPED}@{redis.host}?db=3", services.free_port()
    worker = services.worker(tmp_path, url)
    worker.command += ["--probe-port", str(port)]

    def probe(path):
        return httpx.get(f"http://127.0.0.1:{port}{path}", trust_env=False).status_code

    with services.api(tmp_path, url) as api, worker:
        http = api.wait_until().http
        eventually(lambda: probe("/readyz") == 200)
        assert http.put("/v1/cores/large", json=core(samples=40_000)).status_code == 201
        http.put("/v1/cores/gisp", json=core())
        job = submit(http, analysis({"ref": "gisp"}))
        first = result(http, job)
        assert result(http, submit(http, evolutive(window=400, step=150)))["windows"]
        assert {entry["object"] for entry in redis.client.acl_log()} <= {"client|setinfo", "info"}

        redis.kill()
        eventually(lambda: probe("/readyz") == 503)
        assert probe("/healthz") == 200
        redis.start()
        assert result(api.wait_until().http, submit(http, analysis({"ref": "gisp"}))) == first
        redis.client.client_kill_filter(user="glosa")
        eventually(lambda: any(c["cmd"] == "brpop" for c in redis.client.client_list()))
        assert result(api.wait_until().http, submit(http, analysis({"ref": "gisp"}))) == first

        assert back_up(Settings(redis_url=url), tmp_path / "backup") == 4
        assert restore(Settings(redis_url=url.replace("db=3", "db=4")), tmp_path / "backup").jobs

        redis.client.config_set("maxmemory", 1)  # which this user cannot see coming
        problem(http.post("/v1/analyses", json=analysis()), 503)
        problem(http.get("/readyz"), 503, "store_full")
        assert "glosa_store_accepting 0" in http.get("/metrics").text
        assert http.delete(job["links"]["self"]).status_code == 204
        redis.client.config_set("maxmemory", 0)

        redis.client.execute_command("ACL", "SETUSER", "glosa", "-brpop")
        assert "lacks BRPOP" in problem(http.get("/readyz"), 503)["detail"]
        redis.client.execute_command("ACL", "SETUSER", "glosa", "+brpop")
    assert "Traceback" not in api.log.read_text() + worker.log.read_text()


@pytest.mark.parametrize(
    ("rules", "lack"),
    [
        ("~* +@all -lpush -zadd", "lacks LPUSH, ZADD"),
        ("~glosa:* +@all", "BRPOP"),
        ("~* +@all -@scripting", "evalsha"),
    ],
)
def test_a_missing_right_is_named_before_anything_is_written(redis, rules, lack):
    redis.client.flushall()
    redis.client.execute_command("ACL", "SETUSER", "poor", "reset", "on", ">p", *rules.split())
    with pytest.raises(Misconfigured, match=lack):
        Store(Settings(redis_url=f"redis://poor:p@{redis.host}")).jobs.submit("ann", [JOB])
    assert redis.client.dbsize() == 0


@pytest.mark.parametrize(
    ("role", "password", "advice"),
    [("worker", "sesame", "lacks BRPOP"), ("api", "sesame-2", "user name or password")],
)
def test_a_role_that_could_not_work_stops_at_its_start(redis, role, password, advice):
    rules = ["reset", "on", ">sesame", "~*", "+@all", "-brpop"]
    redis.client.execute_command("ACL", "SETUSER", "deaf", *rules)
    port = ["--port", services.free_port()] if role == "api" else []
    run = services.glosa(role, *port, redis_url=f"redis://deaf:{password}@{redis.host}")
    assert (run.returncode, advice in run.stderr, "sesame" in run.stderr) == (1, True, False)


@pytest.mark.parametrize("has_slots", [False, True])
def test_a_cluster_is_refused_by_name(tmp_path, has_slots):
    flags = ["--cluster-enabled", "yes", "--cluster-port", services.free_port()]
    with services.Redis(tmp_path, *flags) as node:
        if has_slots:
            node.client.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
            run = services.glosa("worker", redis_url=node.url)
            assert (run.returncode, "is a Redis cluster" in run.stderr) == (1, True)
        for url in (node.url, node.url.removesuffix("0") + "3"):
            with pytest.raises(Misconfigured, match="is a Redis cluster"):
                Store(Settings(redis_url=url)).statistics()


def test_a_sentinel_is_told_from_its_primary(redis, tmp_path):
    port = services.free_port()
    (tmp_path / "sentinel.conf").write_text(f"bind 127.0.0.1\nport {port}\n")
    sentinel = services.Redis(tmp_path)
    sentinel.command = ["redis-server", str(tmp_path / "sentinel.conf"), "--sentinel"]
    sentinel.client = Redis("127.0.0.1", port)
    with sentinel, pytest.raises(Misconfigured, match="names a Sentinel"):
        Store(Settings(redis_url=f"redis://127.0.0.1:{port}")).require_rights()


def test_a_line_to_a_server_that_has_become_a_replica_is_given_up(redis, tmp_path):
    with services.Redis(tmp_path) as old:
        store = Store(Settings(redis_url=old.url))
        store.jobs.submit("ann", [JOB])
        old.client.replicaof(*redis.host.split(":"))
        with pytest.raises(Unavailable, match="replica"):
            store.jobs.submit("ann", [JOB])
        eventually(lambda: all(each["cmd"] != "evalsha" for each in old.client.client_list()), 20)


@pytest.mark.parametrize(
    "url",
    [
        "redis://glosa:{password}@{host}?db=3",
        "redis://{host}/3?username=glosa&password={password}",
        "unix://{socket}?db=3&username=glosa&password={password}",
        "unix://glosa:{password}@{socket}?db=3",
        "rediss://glosa:{password}@{tls}/3?ssl_ca_certs={ca}",
    ],
)
def test_the_broker_reaches_the_same_database_as_the_store_and_as_the_same_user(redis, url):
    redis.client.flushall()
    store = Store(Settings(redis_url=url.format(**redis.places), lease_seconds=1000))
    store.jobs.submit("ann", [JOB])
    store.leases.heartbeat("w", 1)
    WakeupSender(store).wake()
    assert Redis.from_url(f"redis://{redis.host}/3").llen(WAKE_QUEUE) == 1
    callers = {client["user"] for client in redis.client.client_list() if client["cmd"] == "lpush"}
    assert callers == {"glosa"}


def test_the_broker_checks_the_certificate_whatever_the_password(redis):
    settings = Settings(redis_url="rediss://glosa:{password}@{tls}/3".format(**redis.places))
    with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
        celery_app(settings).connection_for_write().ensure_connection(max_retries=0)
    with pytest.raises(Unavailable):
        Store(settings).statistics()


@pytest.mark.parametrize("end", ["/three", "?dbb=3", "?ssl_cert_reqs=required"])
def test_a_url_that_would_be_misread_is_refused(end):
    with pytest.raises(ValidationError, match="options that redis-py knows"):
        Settings(redis_url=f"redis://127.0.0.1{end}")
