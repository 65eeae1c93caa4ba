synthetic: true
description: Generated with R 18 % and C 4 % above the reference
