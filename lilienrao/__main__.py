"""``python -m lilienrao``."""

from lilienrao.cli import main

if __name__ == "__main__":
    main()
