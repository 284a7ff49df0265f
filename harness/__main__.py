from coldloop._launch import main

main()
