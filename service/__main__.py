"""How the supervisor starts its children, wherever the `glosa` script was installed."""

from service.cli import main

if __name__ == "__main__":
    main()
