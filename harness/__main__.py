from _coldloop import main

main()
