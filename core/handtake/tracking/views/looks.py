class Looks:
    pass
