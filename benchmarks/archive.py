"""A full-size day's archive: its size, the memory that writes it, and the time that audits it."""

from benchmarks.report import Row
from benchmarks.rig import FULL_DAY, timed, timed_backtest
from marginwatch.control.schedule import read_schedule
from marginwatch.log.outputs import closing_summary


def measure(rig):
    """One round, whatever was asked for, since it takes the whole day through five times."""
    day, label = rig.day(), f"Archive of {FULL_DAY:,} records"
    _, _, tenth_peak = _archive(rig, FULL_DAY // 10)
    folder, seconds, peak = _archive(rig, FULL_DAY)
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    share = size / day.files.trades.stat().st_size
    yield Row(f"{label}: its size against the trade file's", [share], "×", at_most=0.5)
    yield Row(f"{label}: audited and written", [seconds], "s")
    yield Row(f"{label}: peak memory of the largest process", [peak], "MiB", at_most=700)
    yield Row(f"{label}: that memory against a tenth of the day's", [peak / tenth_peak], "×")

    backtest, _ = timed_backtest(day.files, day.parameters_file())
    audit, _ = timed("audit", "--archive", folder)
    yield Row(f"{label}: `audit` against `backtest`", [audit / backtest], "×", at_most=1.5)


def _archive(rig, records):
    day, namespace, folder = rig.day(), rig.namespace(), rig.folder / f"archive-{records}"
    date = day.inputs.business_date
    prices = [f"{time}={path}" for time, path in day.files.prices]
    schedule = read_schedule(date, day.inputs.catalogue, prices_at=prices, say=print)
    namespace.open(day.inputs)
    with namespace.worker():
        namespace.publish(date, day.entries(records), schedule)
        assert namespace.ask(closing_summary).trades.applied == records
    return folder, *timed("archive", folder, *namespace.where)
