from spinlab.cli import main

main()
