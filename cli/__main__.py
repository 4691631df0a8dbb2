from indexledger.cli.main import main

main()
