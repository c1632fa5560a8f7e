from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from service.api.contract import examples
from tests.support import services
from tests.support.jobs import analysis, core
from tests.support.services import eventually
from worker.intake.admission import Caller
from worker.intake.stored_cores import put_core
from worker.records import Line
from worker.scheduling import schedules
from worker.scheduling.changes import Baseline, compare
from worker.scheduling.cron import next_tick


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def create(store, cron="@yearly", **fields):
    put_core(store, core(), "ann", "gisp")
    body = {"cron": cron, "request": analysis({"ref": "gisp"}), **fields}
    return schedules.create(store, body, Caller("ann")).id


def make_due(store, schedule_id, at):
    """As if the timetable had come round to `at`."""
    old = store.schedules.get("ann", schedule_id)
    store.schedules.save("ann", old.plan, at, None, replacing=old)


def runs(store, schedule_id):
    return store.jobs.page("ann", 100, None, schedule=schedule_id)[0][::-1]


@pytest.mark.parametrize(
    ("cron", "start", "ticks"),
    [
        ("30 2 * * *", "2026-10-24 12:00", ["2026-10-25 00:30", "2026-10-26 01:30"]),
        ("30 2 * * *", "2026-03-28 12:00", ["2026-03-29 01:00", "2026-03-30 00:30"]),
        ("0 */1 * * *", "2026-10-24 23:30", [f"2026-10-25 {hour:02}:00" for hour in range(5)]),
        ("0 */2 * * *", "2026-10-24 23:30", ["2026-10-25 00:00", "2026-10-25 03:00"]),
        ("0 */2 * * *", "2026-03-28 23:30", ["2026-03-29 01:00", "2026-03-29 02:00"]),
        (
            "*/30 2 * * *",
            "2026-10-24 23:30",
            ["2026-10-25 00:00", "2026-10-25 00:30", "2026-10-26 01:00"],
        ),
    ],
)
def test_each_tick_fires_once_through_a_clock_change(store, cron, start, ticks):
    schedule = create(store, cron, timezone="Europe/Stockholm")
    now = utc(start)
    make_due(store, schedule, next_tick(cron, "Europe/Stockholm", now))
    fired = []
    with ThreadPoolExecutor(3) as schedulers:
        while now <= utc(ticks[-1]):
            list(schedulers.map(schedules.fire_due, [store] * 3, [now] * 3))
            for job in store.jobs.page("ann", 9, None, status="queued")[0]:
                fired.append(now)
                store.jobs.cancel("ann", job.id)
            now += timedelta(minutes=30)
    assert fired == [utc(tick) for tick in ticks]
    assert store.statistics().get("ticks:skipped_overlap") is None


def test_one_process_prepares_a_due_run_and_another_if_that_one_dies(open_store, monkeypatch):
    store = open_store(lease_seconds=2)
    schedule, prepared, honest = create(store), [], schedules.prepare

    def dying_once(*arguments, **options):
        prepared.append(arguments)
        if len(prepared) > 1:
            return honest(*arguments, **options)
        schedules.fire_due(store, utc("2200-06-01"))  # another process, meanwhile
        raise SystemExit

    monkeypatch.setattr(schedules, "prepare", dying_once)
    with pytest.raises(SystemExit):
        schedules.fire_due(store, utc("2200-06-01"))
    assert (len(prepared), runs(store, schedule)) == (1, [])
    eventually(lambda: schedules.fire_due(store, utc("2200-06-01")) or runs(store, schedule))
    assert (len(prepared), len(runs(store, schedule))) == (2, 1)


def test_a_start_inside_the_repeated_hour_does_not_fire_again():
    assert next_tick("30 2 * * *", "Europe/Stockholm", utc("2026-10-25 01:10")).day == 26


def test_a_tick_is_skipped_while_the_last_run_goes_on_or_the_schedule_is_paused(store):
    schedule = create(store)
    for year in (2200, 2201):
        schedules.fire_due(store, utc(f"{year}-06-01"))
    assert store.schedules.get("ann", schedule).shown.last_tick.outcome == "skipped_overlap"
    (job,) = runs(store, schedule)
    store.jobs.cancel("ann", job.id)
    schedules.change(store, {"paused": True}, "ann", schedule)
    schedules.fire_due(store, utc("2202-06-01"))
    assert len(runs(store, schedule)) == 1


@pytest.mark.parametrize("cause", ["invalid_input", "queue_full"])
def test_a_run_that_cannot_start_leaves_a_failed_job(open_store, cause):
    store = open_store(max_queued_jobs=1)
    create(store, "@monthly")
    schedule = create(store)
    if cause == "invalid_input":
        store.cores.delete("ann", "gisp")
    make_due(store, schedule, utc("2200-01-01"))
    schedules.fire_due(store, utc("2200-06-01"))
    (job,) = runs(store, schedule)
    assert (job.status, job.error.code) == ("failed", cause)
    assert store.schedules.get("ann", schedule).shown.next_run_at == utc("2201-01-01")


def test_real_schedulers_fire_once_a_tick_across_a_restart_and_take_a_revised_core(
    store, redis, tmp_path
):
    schedule = create(store, skip_unchanged=True)

    def outcome_of(tick):
        def spent():
            shown = store.schedules.get("ann", schedule).shown
            return shown.last_tick and shown.last_tick.at == tick and shown.last_tick.outcome

        outcome = eventually(spent)
        eventually(lambda: all(job.ended for job in runs(store, schedule)))
        return outcome

    with ExitStack() as stack:
        workers = [stack.enter_context(services.worker(tmp_path, redis.url, name)) for name in "ab"]
        eventually(lambda: store.statistics()["workers"] == 2)
        for tick, outcome in [("2001-01-01", "started"), ("2002-01-01", "skipped_unchanged")]:
            make_due(store, schedule, utc(tick))
            assert outcome_of(utc(tick)) == outcome

        for worker in workers:
            worker.kill()
        put_core(store, core([23]), "ann", "gisp")
        make_due(store, schedule, utc("2003-01-01"))  # down for many ticks
        redis.kill()
        for program in (redis, *workers):
            program.start()
        assert outcome_of(utc("2003-01-01")) == "started"

    first, second = runs(store, schedule)
    assert [job.cores[0].version for job in (first, second)] == [1, 2]
    assert [round(line.period) for line in second.changes.gained + second.changes.lost] == [23, 41]
    assert store.schedules.get("ann", schedule).shown.next_run_at > datetime.now(UTC)


def test_lines_within_their_errors_or_in_another_unit_have_not_moved():
    def baseline(unit, scale, *periods):
        lines = [Line(period=period * scale, period_se=0.1 * scale) for period in periods]
        return Baseline(job="old", time_unit=unit, span=400 * scale, lines=lines)

    changes = compare(baseline("yr", 1000, 41, 23.7, 22.4), baseline("kyr", 1, 41.2, 23.0, 22.4))
    assert (changes.gained, changes.lost) == ([], [])
    (shift,) = changes.shifted
    assert (shift.before.period, shift.after.period) == pytest.approx((23.7, 23.0))


def test_runs_in_depth_are_compared_with_each_other_but_not_with_runs_in_age():
    def baseline(unit, period):
        lines = [Line(period=period, period_se=period / 100)]
        return Baseline(job="old", time_unit=unit, span=20 * period, lines=lines)

    changes = compare(baseline("cm", 82), baseline("m", 0.82))
    assert (changes.gained, changes.lost, changes.shifted) == ([], [], [])
    assert compare(baseline("m", 41), baseline("kyr", 41)) is None
    assert compare(baseline(None, 41), baseline("m", 41)) is None


def test_an_unchanged_run_of_another_kind_is_skipped_too(store, redis, tmp_path):
    request = examples.BY_KIND["bounds"]
    schedule = create(store, kind="bounds", request=request, skip_unchanged=True)
    with services.worker(tmp_path, redis.url):
        make_due(store, schedule, utc("2001-01-01"))
        eventually(lambda: [job.status for job in runs(store, schedule)] == ["succeeded"])
    make_due(store, schedule, utc("2002-01-01"))
    schedules.fire_due(store, utc("2002-01-02"))
    assert store.schedules.get("ann", schedule).shown.last_tick.outcome == "skipped_unchanged"
