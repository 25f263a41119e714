"""`edgelex train`: recordings to a model."""

import argparse
from typing import Any

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.service.option import add_flags
from edgelex.service.settings import SOURCE_OPTIONS
from edgelex.text.quantities import parse_size
from edgelex_tools.console import ProgressLine, check_output, say
from edgelex_tools.devices.targets import device_limits
from edgelex_tools.training.extension import stored_alarms
from edgelex_tools.training.fitting import train_to_fit
from edgelex_tools.training.model import train

from ._devices import add_link_options, link_options
from ._fleet import add_fleet_options, run_each
from ._reading import add_reading_options, read_input
from .inspect import show_model

_ALARM_OPTIONS = {key: SOURCE_OPTIONS[key] for key in ("limit", "disable")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="recordings of normal signal")
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the .elx to write")
    parser.add_argument(
        "--window", metavar="LENGTH", help="the length compared; found if not given"
    )
    parser.add_argument(
        "--normal-labels", metavar="EXT", help="keep to beats that this WFDB annotator calls normal"
    )
    parser.add_argument(
        "--false-alarms", type=float, metavar="N", help="sensitivity, in false alarms an hour"
    )
    parser.add_argument(
        "--leave-out-rare", action="store_true", help="do not learn one-off stretches as normal"
    )
    parser.add_argument("--states", action="store_true", help="also learn the pattern HMM's states")
    parser.add_argument(
        "--no-scales", action="store_true", help="keep the baseline; do not look at time scales"
    )
    parser.add_argument(
        "--extend", metavar="MODEL", help="add to this generic model what it should call normal"
    )
    parser.add_argument(
        "--alarm",
        type=int,
        action="append",
        metavar="ID",
        help="with --extend, INPUT is an event store, and this alarm in it was normal",
    )
    size = parser.add_argument_group("size (one of)").add_mutually_exclusive_group()
    size.add_argument(
        "--budget", type=_bytes, metavar="SIZE", help="for dictionaries, such as 8KiB"
    )
    size.add_argument("--space-saving", type=float, metavar="SHARE", help="such as 0.99")
    size.add_argument("--max-error", type=float, metavar="E", help="the paper's e_max")
    parser.add_argument(
        "--each", action="store_true", help="a model for each recording; -o is then a folder"
    )
    parser.add_argument(
        "--for", dest="device", metavar="DEVICE", help="shrink the model until it fits this device"
    )
    add_flags(parser, _ALARM_OPTIONS.values())
    add_link_options(parser)
    add_reading_options(parser)
    add_fleet_options(parser)


def run(args: argparse.Namespace) -> int:
    options = _training_options(args)
    if args.alarm and (not args.extend or len(args.inputs) > 1):
        raise InputError("--alarm reads one event store, to extend a model. Give it, and --extend.")
    if args.each:
        if args.extend:
            raise InputError("--extend makes one model. Leave out --each.")
        if args.device:
            raise InputError("--for fits one model. With --each, give the --budget that it finds.")
        return run_each(args, options)
    if args.scheduler or args.workers or args.redo:
        raise InputError("--scheduler, --workers and --redo go with --each. Add it.")
    check_output(args.output, args.inputs)
    limits = device_limits(args.device, link_options(args)) if args.device else None
    if args.extend:
        options["extend"] = Model.load(args.extend)
    if args.alarm:
        recordings = stored_alarms(args.inputs[0], args.alarm)
    else:
        known = options["extend"].channels if args.extend else ()
        recordings = [read_input(path, args, known) for path in args.inputs]
    if limits:
        model = train_to_fit(recordings, limits, say, **options, progress=ProgressLine())
    else:
        model = train(recordings, **options, progress=ProgressLine(), notify=say)
    model.save(args.output)
    say(f"Wrote {args.output}.")
    show_model(model, as_json=args.json)
    return 0


def _training_options(args: argparse.Namespace) -> dict[str, Any]:
    alarms: dict[str, Any] = {
        key: option.parse(getattr(args, key) or [], option.flag)
        for key, option in _ALARM_OPTIONS.items()
    }
    return {
        "profile": args.profile,
        "window": args.window,
        "budget_bytes": args.budget,
        "space_saving": args.space_saving,
        "max_error": args.max_error,
        "false_alarms_per_hour": args.false_alarms,
        "normal_labels": args.normal_labels,
        "leave_out_rare": args.leave_out_rare,
        "scales": not args.no_scales,
        "states": args.states,
        "limits": dict(alarms["limit"]),
        "disable": list(alarms["disable"]),
    }


def _bytes(text: str) -> int:
    if (size := parse_size(text, bare_k=1000)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 8KiB or 20000")
    return size
