"""`bankfull` on a machine whose clock is set by a file: python launcher.py FILE ARGUMENTS...

Whenever the file changes, the time of day jumps to the number in it and runs on from there.
"""

import sys
import threading
import time
from pathlib import Path

import time_machine

from bankfull.cli.main import main


def follow(file, traveller, last):
    while True:
        time.sleep(0.05)
        if (text := file.read_text()) != last:
            traveller.move_to(float(last := text))


if __name__ == "__main__":
    file = Path(sys.argv[1])
    first = file.read_text()
    traveller = time_machine.travel(float(first), tick=True).start()
    threading.Thread(target=follow, args=(file, traveller, first), daemon=True).start()
    main(sys.argv[2:])
