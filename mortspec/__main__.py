from mortspec.cli import main

main(prog_name="mortspec")
