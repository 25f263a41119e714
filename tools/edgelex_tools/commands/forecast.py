"""`edgelex forecast`: what comes after the end of a recording."""

import argparse
from dataclasses import asdict

from edgelex.text.lengths import parse_length
from edgelex_tools.console import ProgressLine, print_json, print_table, say
from edgelex_tools.forecasting import METHODS
from edgelex_tools.forecasting.backtest import DEFAULT_ORIGINS, Backtest
from edgelex_tools.forecasting.outlook import Outlook, look_ahead
from edgelex_tools.forecasting.picture import forecast_figure
from edgelex_tools.readers import Recording
from edgelex_tools.series.figures import check_picture_path, save_figure

from ._reading import add_reading_options, read_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a recording")
    parser.add_argument(
        "--horizon", required=True, metavar="LENGTH", help="how far: samples, or 3s, 2h"
    )
    parser.add_argument(
        "--method",
        choices=("auto", *METHODS),
        default="auto",
        help="auto, the default, takes the one that wins a backtest",
    )
    parser.add_argument(
        "--level", type=float, default=0.95, metavar="SHARE", help="of the interval (%(default)s)"
    )
    parser.add_argument(
        "--backtest", action="store_true", help="score every method on the recording's own past"
    )
    parser.add_argument(
        "--origins",
        type=int,
        default=DEFAULT_ORIGINS,
        metavar="N",
        help="the most forecasts that a backtest makes by each method (%(default)s)",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the forecast and any backtest")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    if args.plot:
        check_picture_path(args.plot)
    recording = read_input(args.input, args)
    outlook = look_ahead(
        recording.samples,
        parse_length(args.horizon, recording.rate_hz),
        args.method,
        level=args.level,
        compare=args.backtest,
        origins=args.origins,
        progress=ProgressLine(),
    )
    if args.method == "auto":
        _say_choice(outlook)
    if args.plot:
        figure = forecast_figure(outlook, args.level, recording.rate_hz, recording.first_sample)
        save_figure(figure, args.plot)
        say(f"Wrote {args.plot}.")
    if args.json:
        print_json(_as_json(outlook, recording, args.level))
    elif args.backtest and outlook.backtest:
        _print_backtest(outlook.backtest, args.level)
    else:
        _print_forecast(outlook, recording)


def _say_choice(outlook: Outlook) -> None:
    method, backtest = outlook.forecast.method, outlook.backtest
    if backtest is None:
        say(f"Chose {method}: the recording is too short to compare methods.")
    else:
        say(f"Chose {method}: the best in a backtest at a horizon of {backtest.horizon:,}.")


def _as_json(outlook: Outlook, recording: Recording, level: float) -> dict[str, object]:
    forecast, backtest = outlook.forecast, outlook.backtest
    return {
        "forecast": forecast.values,
        "lower": forecast.lower,
        "upper": forecast.upper,
        "level": level,
        "method": forecast.method,
        "horizon": len(forecast.values),
        "first_sample": recording.first_sample + len(outlook.series),
        "rate_hz": recording.rate_hz,
        "backtest": backtest
        and {
            "horizon": backtest.horizon,
            "origins": [recording.first_sample + origin for origin in backtest.origins],
            "scores": [asdict(score) for score in backtest.scores],
            "skipped": backtest.skipped,
        },
    }


def _print_forecast(outlook: Outlook, recording: Recording) -> None:
    forecast = outlook.forecast
    rows = zip(forecast.values, forecast.lower, forecast.upper, strict=True)
    print("sample,forecast,lower,upper")
    for sample, row in enumerate(rows, recording.first_sample + len(outlook.series)):
        print(sample, *(f"{value:.10g}" for value in row), sep=",")


def _print_backtest(backtest: Backtest, level: float) -> None:
    rows = [
        [s.method, f"{s.rmse:.4g}", f"{s.mae:.4g}", f"{s.coverage:.0%}"] for s in backtest.scores
    ]
    print_table(["method", "RMSE", "MAE", f"in the {level:.0%} interval"], rows)
    say(f"Over {len(backtest.origins)} origins, {backtest.horizon:,} samples ahead of each.")
    for method, reason in backtest.skipped.items():
        say(f"Left out {method}. {reason}")
