"""`edgelex monitor`: watch a serial port, a recording or standard input."""

import argparse
from pathlib import Path

from edgelex.service.loop import Service
from edgelex.service.settings import load_settings
from edgelex_tools.commands._toolbox import HostToolbox

from ._reading import add_reading_options

_OPTIONS = {
    "source": (
        ("--model", "FILE", "a model from 'edgelex train'; with none, it learns from the start"),
        ("--config", "FILE", "these settings and several sources, in TOML"),
        ("--name", "NAME", "what to call the source in messages, the store and topics"),
        ("--rate", "HZ|auto", "samples a second; auto measures a live feed's"),
        ("--baud", "N", "of a serial port (default: 115200, then the other usual rates)"),
        ("--learn", "LENGTH", "how much to learn a generic model from (default: about a minute)"),
    ),
    "files": (
        ("--trace", "FILE.csv", "add sample,value,score,forecast for every sample"),
        ("--record", "FILE.csv", "add the raw samples, for later training"),
        ("--store", "FILE.db", "keep events and anomalies' waveforms in SQLite"),
        ("--store-size", "SIZE", "the oldest events make room beyond this (default: 256MiB)"),
        ("--store-days", "DAYS", "also delete events older than this"),
        ("--state", "FOLDER", "keep what was learned and pushed across restarts"),
        ("--checkpoint-every", "TIME", "how often to save it (default: 60s)"),
    ),
    "MQTT": (
        ("--mqtt", "URL", "publish events to mqtt[s]://[USER@]HOST[:PORT][/PREFIX]"),
        ("--mqtt-device", "NAME", "this monitor's topic level (default: the host's name)"),
        ("--mqtt-discovery", "PREFIX|off", "for Home Assistant (default: homeassistant)"),
        ("--mqtt-password-file", "FILE", "or set EDGELEX_MQTT_PASSWORD"),
        ("--mqtt-ca", "FILE", "the certificate to trust, in place of the system's"),
        ("--mqtt-cert", "FILE", "a client certificate"),
        ("--mqtt-key", "FILE", "its private key"),
    ),
    "web and pushes": (
        ("--web", "[HOST:]PORT", "serve the live page, /metrics and /health"),
        ("--web-token-file", "FILE", "or set EDGELEX_WEB_TOKEN; needed beyond loopback"),
        ("--web-host", "NAME", "another name by which browsers reach it; repeatable"),
        ("--listen", "[HOST:]PORT", "accept pushes here, or on a serial port; repeatable"),
        ("--key-file", "FILE", "the key that a push must prove; needed beyond loopback"),
    ),
}
_REPEATABLE = ("--web-host", "--listen")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "address", nargs="?", metavar="SOURCE", help="a serial port, a pyserial URL, a file, or -"
    )
    for title, options in _OPTIONS.items():
        group = parser.add_argument_group(title)
        for flag, metavar, summary in options:
            action = "append" if flag in _REPEATABLE else "store"
            group.add_argument(flag, action=action, metavar=metavar, help=summary)
    parser.add_argument(
        "--once", action="store_const", const=True, help="end when the port closes, and not wait"
    )
    add_reading_options(parser, rate=False)


def run(args: argparse.Namespace) -> int:
    config = Path(args.config) if args.config else None
    return Service(lambda: load_settings(vars(args), config, args.json), HostToolbox()).run()
