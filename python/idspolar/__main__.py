from idspolar._cli import main

main()
