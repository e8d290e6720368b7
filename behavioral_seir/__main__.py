import sys

from behavioral_seir.cli import main

sys.exit(main())
