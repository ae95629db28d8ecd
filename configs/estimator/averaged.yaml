averaged: {kind: averaged_tail}
