from meantime.cli import main

main()
