from certpm.cli.main import main

main()
