import argparse
import os

from adacf.cli import say
from adacf.cli.extras import require


def run(options: argparse.Namespace) -> None:
    require("serve")
    from adacf.server.run import serve

    serve(options.model_file, options.host, options.port, os.environ.get("ADACF_TOKEN"), say)
