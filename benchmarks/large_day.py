"""Full-size days: memory, three days in a row, and `backtest`."""

from dataclasses import replace
from datetime import timedelta

from benchmarks.report import Row
from benchmarks.rig import FULL_DAY, memory, process_of, timed_backtest, totals
from benchmarks.throughput import worker_rate
from marginwatch.control.schedule import read_schedule
from marginwatch.files.trades.file import read_trades
from marginwatch.log.outputs import closing_summary
from marginwatch.sample import write_sample


def measure(rig):
    yield from _three_days(rig)
    yield from _backtests(rig)


def _three_days(rig):
    day, namespace = rig.day(), rig.namespace()
    first, closing = day.inputs.business_date, day.closing()
    prices = [f"{time}={path}" for time, path in day.files.prices]
    schedule = read_schedule(first, day.inputs.catalogue, prices_at=prices, say=print)

    def feed(number):
        date = first + timedelta(days=number)
        namespace.open(replace(day.inputs, business_date=date))
        namespace.publish(date, read_trades(day.files.trades).entries(date), schedule)

    def settle():
        summary = namespace.ask(closing_summary)
        assert (totals(summary.margins), summary.trades.applied) == (closing, FULL_DAY)
        process = process_of(worker)
        return memory(process), memory(process, "VmRSS")

    feed(0)
    with namespace.worker() as worker:
        peaks = [settle()]
        yield Row(
            "One worker over the whole day, with prices", [worker_rate(namespace)], "trades/s"
        )
        for number in (1, 2):
            feed(number)
            peaks.append(settle())
        label = f"Peak memory of a worker, {FULL_DAY:,} records"
        yield Row(f"{label}, all as backlog", [peaks[0][0]], "MiB", at_most=700)
        yield Row(f"{label} on each of three days", [peaks[2][0]], "MiB", at_most=700)
        yield Row("Memory after day 3 against day 2", [peaks[2][1] / peaks[1][1]], "×")
        yield Row("Memory after day 3 against day 1", [peaks[2][1] / peaks[0][1]], "×")


def _backtests(rig):
    small, large = (
        write_sample(rig.folder / "small", trades=FULL_DAY // 10, seed=1),
        rig.day().files,
    )
    parameters = rig.day().parameters_file()
    runs = [[timed_backtest(files, parameters) for files in (small, large)] for _ in rig.rounds]
    label = f"`backtest` of {FULL_DAY:,} records"
    yield Row(label, [large[0] for _, large in runs], "s")
    yield Row(
        f"{label} against {FULL_DAY // 10:,}", [large[0] / small[0] for small, large in runs], "×"
    )
    yield Row(
        "Peak memory of its largest process", [large[1] for _, large in runs], "MiB", at_most=1024
    )
