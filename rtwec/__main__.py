"""`python -m rtwec`"""

from rtwec.cli.main import main

main()
