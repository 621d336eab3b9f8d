from srsim_cli import main

main()
