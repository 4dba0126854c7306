import sys
from pathlib import Path

from cohort.simulate.demo import write_demo_record

for header in sys.argv[1:]:
    write_demo_record(Path(header).with_suffix(""))
