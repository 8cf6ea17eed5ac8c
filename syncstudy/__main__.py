import sys

from syncstudy.cli import main

sys.exit(main())
