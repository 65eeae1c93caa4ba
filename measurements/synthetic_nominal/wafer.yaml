synthetic: true
description: Generated around the reference values
