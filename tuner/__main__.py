from tuner._cli import main

raise SystemExit(main())
