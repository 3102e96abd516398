from bankfull.api import bodies

router = bodies.router("warnings")
