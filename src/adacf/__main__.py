import sys

from adacf.cli import main

sys.exit(main())
