from prometheus_client.parser import text_string_to_metric_families

from service.api.protocol.metrics import exposition
from worker.store.blobs import Blob
from worker.store.jobs import NewJob


def labelled(store):
    families = text_string_to_metric_families(exposition(store).decode())
    samples = (s for family in families if "http" not in family.name for s in family.samples)
    return {(s.name, *s.labels.values()): s.value for s in samples if s.labels}


def test_labelled_counters_start_at_zero(store):
    before = labelled(store)
    assert set(before.values()) == {0}
    assert before.keys() >= {
        ("glosa_jobs_ended_total", "failed"),
        ("glosa_schedule_ticks_total", "refused"),
        ("glosa_webhooks_total", "failed"),
    }
    (job,) = store.jobs.submit("ann", [NewJob("analysis", Blob.of(b"{}"))])
    store.jobs.cancel("ann", job.id)
    changed = {("glosa_jobs", "cancelled"): 1, ("glosa_jobs_ended_total", "cancelled"): 1}
    assert labelled(store) == before | changed
