from cohort.cli.app import main

main()
