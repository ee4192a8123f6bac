from marginwatch.cli.main import main

main()
