"""The commands that make and inspect inputs: `parameters build`, `import`, `show`, and `sample`.

The market loads SciPy. The commands import it when they run, so that `--help` stays quick.
"""

import datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from marginwatch.cli.options import Json, PeriodMap, date_option
from marginwatch.cli.output import number, numbers, show_json, show_table
from marginwatch.cli.output import show as show_line
from marginwatch.errors import InputError
from marginwatch.margin.protocol import MethodName
from marginwatch.model.names import some_of

if TYPE_CHECKING:
    from marginwatch.market.listings import LeftOut
    from marginwatch.market.summary import Summary
    from marginwatch.market.var.proof import Proof

parameters_app = typer.Typer(help="Make and inspect parameter sets.", no_args_is_help=True)

SettingsFile = Annotated[
    Path | None,
    typer.Option("--settings", help="A TOML file that overrides products and scan settings."),
]
SecuritiesOptions = Annotated[
    bool,
    typer.Option("--securities-options", help="Include options on shares, assuming 100 a lot."),
]
Output = Annotated[Path, typer.Option("--output", "-o", help="The JSON file to write.")]
MethodOption = Annotated[MethodName, typer.Option("--method", help="The margin method.")]
Histories = Annotated[
    list[str] | None,
    typer.Option(
        "--history", metavar="CODE=FILE", help="For VaR: a combined commodity's daily closes."
    ),
]
_some = partial(some_of, most=8)


@parameters_app.command()
def build(
    settlement: Annotated[
        Path, typer.Argument(metavar="SETTLEMENT_CSV", help="JPX's settlement prices of one day.")
    ],
    output: Output,
    date: Annotated[
        datetime.date | None, date_option("The prices' date, if the file does not tell.")
    ] = None,
    settings: SettingsFile = None,
    securities_options: SecuritiesOptions = False,
    price_shift: Annotated[
        list[str] | None,
        typer.Option(metavar="[CODE=]N%", help="Move equity prices, or one combined commodity's."),
    ] = None,
    volatility_shift: Annotated[
        list[str] | None,
        typer.Option(metavar="[CODE=]N", help="Move their volatility by N points."),
    ] = None,
    json: Json = False,
    method: MethodOption = "span",
    history: Histories = None,
) -> None:
    """Estimate a parameter set from JPX's settlement prices.

    Examples:

    marginwatch parameters build rb20260724.csv -o parameters.json

    marginwatch parameters build rb20260724.csv -o crash.json --price-shift -10%

    marginwatch parameters build rb20260724.csv -o var.json --method var --history NK225=nikkei.csv
    """
    from marginwatch.files.parameters import write_parameters
    from marginwatch.files.settlement import read_settlement
    from marginwatch.files.var.history import read_histories
    from marginwatch.market.build import build_market
    from marginwatch.market.settings import load_settings
    from marginwatch.market.shifts import Stress
    from marginwatch.market.summary import summarise
    from marginwatch.market.var.estimate import estimate

    closes = _history_files(history, method)
    if method == "var" and not closes:
        raise InputError("--method var needs daily closes. Give --history NK225=FILE.")
    _check_output(output, [settlement, settings, *closes.values()])
    stress = Stress.parse(price_shift or (), volatility_shift or ())
    chosen = load_settings(settings, securities_options=securities_options)
    market = build_market(read_settlement(settlement, date), chosen, stress)
    catalogue, assumptions = market.catalogue, market.assumptions
    if method == "var":
        catalogue, preset, assumptions = estimate(market, read_histories(closes))
        if preset:
            assumptions.append(
                f"{_some(preset)} have no history, so each is margined alone on preset scenarios."
            )
    write_parameters(catalogue.parameters, output)
    _report(summarise(catalogue), output, market.left_out, assumptions, json=json)


@parameters_app.command("import")
def import_(
    bpf: Annotated[
        list[Path], typer.Argument(metavar="BPF...", help="JSCC's scenario files, zipped or not.")
    ],
    var_parameters: Annotated[
        Path, typer.Option(metavar="FILE", help="JSCC's VaRParameter file of the same day.")
    ],
    output: Output,
    check: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="JSCC's list of one-contract margins, to compare with."),
    ] = None,
    json: Json = False,
) -> None:
    """Make a VaR parameter set from JSCC's files. With --check, exit 1 on any difference.

    Example:

    marginwatch parameters import BPF_IDX_20261120_1600.zip --var-parameters
    VaRParameter_20261120_1600.csv --check All-Instruments-VaR_20261120_1600.csv -o var.json
    """
    from marginwatch.files.parameters import write_parameters
    from marginwatch.files.var.one_contract import read_one_contract_margins
    from marginwatch.market.summary import summarise
    from marginwatch.market.var.jscc import import_set
    from marginwatch.market.var.proof import prove

    _check_output(output, [*bpf, var_parameters, check])
    listed = read_one_contract_margins(check) if check else []
    imported = import_set(bpf, var_parameters, [check] if check else [])
    proof = prove(imported, listed, check) if check else None
    write_parameters(imported.catalogue.parameters, output)
    summary = summarise(imported.catalogue)
    _report(summary, output, imported.left_out, imported.assumptions, json=json, check=proof)
    if not json:
        _print_proof(proof)
    if proof and proof.differences:
        raise typer.Exit(1)


@parameters_app.command()
def show(
    parameters: Annotated[
        Path, typer.Argument(metavar="FILE", help="A SPAN file, positional or XML, or JSON.")
    ],
    period_map: PeriodMap = None,
    json: Json = False,
) -> None:
    """Show a parameter set: its date, commodities, one-lot margins and unsupported features.

    Example:

    marginwatch parameters show parameters.json
    """
    from marginwatch.files.parameters import read_parameters
    from marginwatch.market.summary import summarise

    summary = summarise(read_parameters(parameters, period_map))
    if json:
        show_json(summary)
        return
    _print_heading(summary)
    _print_commodities(summary)
    if summary.groups:
        _print_groups(summary)
    for spread in summary.inter_spreads:
        legs = " : ".join(f"{leg.ratio} {leg.commodity}" for leg in spread.legs)
        rates = dict.fromkeys(leg.credit_rate or spread.credit_rate for leg in spread.legs)
        percents = " and ".join(f"{number(Decimal(rate) * 100)}%" for rate in rates)
        show_line(f"Credit of {percents} for {legs}")
    for feature in summary.unsupported:
        show_line(f"Unsupported in {_some(feature.commodities) or 'all commodities'}: {feature}")


def sample(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")],
    trades: Annotated[int, typer.Option(help="Records to write, two per execution.")] = 20_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same day.")] = 1,
    participants: Annotated[int, typer.Option(help="Clearing participants.")] = 100,
    settlement: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="JPX's prices of the day before, not synthetic ones."),
    ] = None,
    next_settlement: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Close at these prices, and trade series new in them."),
    ] = None,
    settings: SettingsFile = None,
    securities_options: SecuritiesOptions = False,
    json: Json = False,
    method: MethodOption = "span",
    history: Histories = None,
) -> None:
    """Write a made-up trading day: trades, parameters, positions, limits and prices.

    Examples:

    marginwatch sample day

    marginwatch sample day --method var

    marginwatch sample day --trades 2000000 --settlement rb20260724.csv
    """
    from marginwatch.market.settings import load_settings
    from marginwatch.sample import write_sample
    from marginwatch.sample.folder import run_command

    day = write_sample(
        directory,
        trades=trades,
        seed=seed,
        participants=participants,
        settlement=settlement,
        next_settlement=next_settlement,
        settings=load_settings(settings, securities_options=securities_options),
        method=method,
        histories=_history_files(history, method),
    )
    if json:
        fields = {name: str(value) for name, value in vars(day).items()}
        prices = [{"time": time, "path": str(path)} for time, path in day.prices]
        show_json(fields | {"prices": prices, "records": trades, "estimated": True})
        return
    show_line(
        f"Wrote {trades:,} trade records of {day.business_date} to {directory}.\n"
        f"The {participants:,} participants are made up, and the parameters are estimated.\n"
        f"To run the day:\n\n  {run_command(directory)}"
    )


def _history_files(items: list[str] | None, method: MethodName) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for item in items or ():
        code, _, name = item.partition("=")
        if method != "var":
            raise InputError("--history is for VaR. Add --method var, or leave it out.")
        if not (code and name):
            raise InputError(f"--history {item!r} is not CODE=FILE. Write it as NK225=closes.csv.")
        if code.upper() in files:
            raise InputError(f"--history is given twice for {code}. Keep one.")
        files[code.upper()] = Path(name).expanduser()
    return files


def _check_output(output: Path, inputs: list[Path | None]) -> None:
    if output.exists() and any(each.exists() and output.samefile(each) for each in inputs if each):
        raise InputError(f"{output} is also an input. Give -o another name.")


def _report(
    summary: "Summary",
    output: Path,
    left_out: "list[LeftOut]",
    assumptions: list[str],
    *,
    json: bool,
    **more: object,
) -> None:
    if json:
        made = {"output": str(output), "left_out": left_out, "assumptions": assumptions}
        show_json(msgspec.structs.asdict(summary) | made | more)
        return
    _print_heading(summary)
    for assumption in assumptions:
        show_line(assumption)
    _print_left_out(left_out)
    show_line(f"Wrote {output}")


def _print_proof(proof: "Proof | None") -> None:
    if proof is None:
        show_line("It has not been compared with JSCC's own margins. --check does that.")
        return
    if proof.differences:
        rows = (
            [
                each.instrument,
                each.contract or "not in the set",
                each.side,
                *numbers(each.jscc, each.ours),
            ]
            for each in proof.differences
        )
        show_table(["Instrument", "Contract", "One", ">JSCC", ">marginwatch"], rows)
        show_line(
            f"Differences from JSCC's list: {len(proof.differences):,}. Do not rely on this set.",
            "red",
        )
    else:
        show_line(f"All {proof.compared:,} one-contract margins equal JSCC's.", "green")
    if proof.not_in_list or proof.of_other_files:
        show_line(
            f"Not compared: {proof.not_in_list:,} series that the list lacks, and "
            f"{proof.of_other_files:,} in the list that belong to other BPF files."
        )


def _print_groups(summary: "Summary") -> None:
    rows = []
    for each in summary.groups:
        rule, limit = each.rule, each.rule.offset_limit
        tail = f"HS-VaR at {rule.confidence} %, {rule.stress_count} of {each.stress} stress days"
        rows.append(
            (
                rule.code,
                rule.parent or "",
                _some(each.commodities),
                tail if rule.method == "historical" else "AS-VaR",
                number(each.ordinary or None),
                number(Decimal(rule.spread_charge) or None),
                f"a = {limit.a}, b = {limit.b}" if limit else "",
            )
        )
    columns = ("Group", "In", "Commodities", "Rule", ">Scenarios", ">Spread charge", "Offset limit")
    show_line()
    show_table(columns, rows)


def _print_heading(summary: "Summary") -> None:
    kind = "VaR parameters" if summary.method == "var" else "Parameters"
    show_line(f"{kind} of {summary.business_date}: {summary.source}")
    if summary.estimated:
        show_line("These parameters are estimated. They are not a clearing house's.")
    show_line(
        f"{summary.series:,} series ({summary.futures:,} futures, {summary.options:,} options) "
        f"in {len(summary.commodities):,} combined commodities"
    )


def _print_left_out(left_out: "list[LeftOut]") -> None:
    for reason in dict.fromkeys(each.reason for each in left_out):
        alike = [each for each in left_out if each.reason == reason]
        count, names = sum(each.series for each in alike), _some([each.what for each in alike])
        show_line(f"Left out {count:,} series of {names}: {reason}.")


def _print_commodities(summary: "Summary") -> None:
    rows, is_span = [], summary.method == "span"
    for each in summary.commodities:
        lots = [
            " / ".join(dict.fromkeys(map(number, (lot.long, lot.short)))) for lot in each.one_lot
        ]
        rows.append(
            (
                each.code if each.currency == "JPY" else f"{each.code} ({each.currency})",
                "\n".join(f"{lot.product} {lot.period}" for lot in each.one_lot),
                "\n".join(lots),
                *(numbers(each.calendar_charge, each.short_option_minimum) if is_span else ()),
                *map(number, (each.futures, each.options)),
            )
        )
    charges = (">Calendar", ">Minimum") if is_span else ()
    show_table(("Commodity", "Future", ">One lot", *charges, ">Futures", ">Options"), rows)
