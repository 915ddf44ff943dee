def retail(s, r):
    pass
