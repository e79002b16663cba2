from nlsw.cli import main

main()
