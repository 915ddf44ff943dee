def findings() -> None:
    pass
